from hybridtts.text import FrontEnd, HedQuestions, Script, hts_labels

# Festival takes these from its dictionary and from its models of intonation.
PREDICTED = {"a1", "a2", "b1", "b2", "c1", "c2", "h5", *(f"b{n}" for n in range(8, 16))}


def test_labels_agree_with_festivals_field_by_field(data, script):
    shares = script("compare_labels").agreement(data / "arctic_slt", count=200)
    assert len(shares) == 51
    assert not [name for name in shares if shares[name] < (0.88 if name in PREDICTED else 0.985)]


def test_the_hts_question_file_finds_its_fields(data):
    questions = HedQuestions.read(data / "arctic_slt/questions/questions_qst001.hed")
    spoken = Script.from_sentence(FrontEnd().analyse("The cat slept, and we left."))
    answers = questions.answer(Script.from_labels(hts_labels(spoken, festival_phones=True)))
    vowel_of_cat = {name for name, yes in zip(questions.names, answers[4], strict=True) if yes}
    assert vowel_of_cat >= {
        "C-ae",
        "L-Word_GPOS==det",
        "C-Phrase_Num-Words==3",
        "Pos_C-Phrase_in_Utterance(Fw)==1",
        "R-Phrase_Num-Syls==3",
        "Num-Phrases_in_Utterance==2",
    }
