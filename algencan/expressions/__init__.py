"""Expression graphs, and the tapes that evaluate them with exact sparse derivatives."""
