from psumaa.formats.sheets.sheet import frame_sheet  # noqa: F401
