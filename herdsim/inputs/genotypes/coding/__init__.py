"""A file's variants → codes at the loci."""
