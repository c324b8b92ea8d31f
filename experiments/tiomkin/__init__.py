"""Tiomkin 2009, A Segment-Wise Hybrid Approach for Improved Quality Text-to-Speech Synthesis."""
