"""What people read: the log, the plot, the check of a point and the explanation of an answer. Imported on demand."""
