"""Reading files as people have them: any format, compression and encoding, to canonical terms."""
