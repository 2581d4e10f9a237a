"""One module for each outside client. Each only builds a `Problem` and maps a `Result` back."""
