from algencan.expressions.tape import Externals

class LibraryFunctions(Externals):
    def __init__(self, signatures: bytes) -> None: ...
