"""The page of `hybridtts explore`. `controls` and `builder` work without Gradio."""
