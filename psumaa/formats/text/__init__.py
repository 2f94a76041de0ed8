"""Text as people save and type it: encodings, numbers, dates and labels."""
