import pytest

from engine.base.messages import InputError
from engine.data.files.uploads import Upload
from engine.data.prepare.groups import groups_by_prefix, read_groups


def test_prefixes_end_at_a_mark_or_at_final_digits():
    groups = groups_by_prefix(["work_1", "work.rate", "age 65", "x12", "2020"])
    assert list(groups.values()) == ["work", "work", "age", "x", "2020"]


@pytest.mark.parametrize("text", ["a,one\nb,two\n", "Group;Column\none;a\ntwo;b\n"])
def test_a_file_is_read_in_either_order_with_or_without_a_header(text):
    groups, notices = read_groups(Upload("groups.csv", text.encode()), ["a", "b", "c"])
    assert groups == {"a": "one", "b": "two"}
    assert notices == ["groups.csv: `c` has no group, and stands alone."]


@pytest.mark.parametrize(
    ("text", "message"), [("a,one\na,two\n", "in two groups"), ("x,one\ny,two\n", "two columns")]
)
def test_a_wrong_file_is_explained(text, message):
    with pytest.raises(InputError, match=message):
        read_groups(Upload("groups.csv", text.encode()), ["a", "b"])
