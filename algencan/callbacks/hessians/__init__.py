"""Second derivatives: the user's own, or learnt from the first ones."""
