"""The file formats: each module turns a file's bytes into rows of cells."""
