"""Random Legion programs under random mapper files, held to a serial model."""
