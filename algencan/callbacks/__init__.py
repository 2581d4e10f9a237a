"""Models made of Python functions, with differences and quasi-Newton updates for the derivatives that they lack."""
