"""The page of `hybridtts explore`. Only `page` and `server` need Gradio."""
