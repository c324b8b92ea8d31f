"""Small corpora for tests."""


def arctic_subset(data, folder, count):
    """The first `count` utterances of slt, linked into `folder`."""
    source = data / "arctic_slt"
    prompts = (source / "etc" / "txt.done.data").read_text().splitlines(keepends=True)[:count]
    (folder / "etc").mkdir(parents=True)
    (folder / "wav").mkdir()
    (folder / "etc" / "txt.done.data").write_text("".join(prompts))
    for prompt in prompts:
        name = f"{prompt.split()[1]}.flac"
        (folder / "wav" / name).symlink_to(source / "wav" / name)
    return folder
