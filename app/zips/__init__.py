"""The parts of `app.archive`: the zip format, the encoding of names, the layout of folders."""
