"""Each phone's context, as HTS labels and as answers to yes-or-no questions."""
