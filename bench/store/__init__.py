"""Runs on disk, and their scores."""
