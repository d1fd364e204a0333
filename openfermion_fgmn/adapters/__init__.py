"""Foreign libraries and file formats, in and out. Libraries are imported only when called for."""
