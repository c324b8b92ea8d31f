"""What changes a plan's timing, pitch and level: the controls, the text, or a recording."""
