"""Recordings aligned with their phones: for a build, and later by the finished voice."""
