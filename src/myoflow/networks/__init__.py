"""Plain torch modules, one per file. No Lightning and no I/O."""
