"""Words to phones and syllables, by espeak-ng or a lexicon."""
