"""The version of solver-runner. The package's metadata, --version and provenance all read it here."""

VERSION = "0.3.0"
