"""Shows a record as text, HTML or a figure, without evaluating its problem."""
