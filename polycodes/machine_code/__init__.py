"""Routines written as LLVM IR, and their compilation. Only importing a module here loads LLVM."""
