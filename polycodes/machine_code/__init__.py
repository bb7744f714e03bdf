"""Native routines: how they are written as LLVM IR and compiled, and their random words."""
