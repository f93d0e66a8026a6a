import pickle

import pytest

from engine.base.messages import Caution, InputError, Message, sentences


def test_a_message_is_text_that_keeps_its_template_and_fields():
    message = Message("{columns:names} in {place}", columns=iter("ab"), place="{the table}")
    assert message == "`a` and `b` in {the table}"
    assert message.id == "{columns:names} in {place}"
    assert message.fields == {"columns": ("a", "b"), "place": "{the table}"}


@pytest.mark.parametrize(("count", "text"), [(1, "1 row"), (0, "0 rows"), (1200, "1,200 rows")])
def test_the_count_chooses_the_plural(count, text):
    assert Message("{count:,} row", "{count:,} rows", count=count) == text


def test_messages_and_errors_cross_to_other_processes_whole():
    caution = Caution(sentences(Message("{a:districts 1} failed.", a=list("xyz")), "", "Retry."))
    error = pickle.loads(pickle.dumps(InputError(caution)))
    assert str(error) == "x and 2 other districts failed. Retry."
    _, parts = error.message.fields["parts"]
    assert parts[0].fields == {"a": ["x", "y", "z"]}
    assert type(pickle.loads(pickle.dumps(caution))) is Caution
