"""Live input: armbands, lab streams and replayed files."""
