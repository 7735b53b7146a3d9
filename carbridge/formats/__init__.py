"""BUGS syntax, S-PLUS and R data, CODA: text in, plain values out."""
