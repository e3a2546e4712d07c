"""The package's version, where each layer can import it."""

VERSION = "1.0.0"
