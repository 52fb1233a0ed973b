import pytest

from ondol_gateway.site.text_files import read_text
from ondol_models.errors import InputError

TEXT = "room,°C\nKüche,21\nGröße,36 m²\n"


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_every_usual_way_of_saving_gives_the_same_text(tmp_path, encoding, ending):
    (tmp_path / "f").write_bytes(TEXT.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "f", 1000) == TEXT


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("room\nКухня\n".encode("cp1251"), "line 2: is not UTF-8"),
        ("room\nŁazienka\n".encode("cp1250"), "line 2: is not UTF-8"),
        ("room\n거실\n".encode("cp949"), "line 2: is not UTF-8"),
        ("Küche\n".encode() + "21 °C".encode("cp1252"), "line 2: is not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "line 3: is not valid UTF-16"),
        (b"\xef\xbb\xbfa\n\xff", "line 2: is not valid UTF-8"),
        (b"a\nb\0\0\0\0", "line 2: holds a zero byte"),
        (b"PK\x03\x04", "not plain text"),
        (b"x" * 1001, "limit of 1,000 bytes"),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, data, message):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / "f", 1000)


@pytest.mark.parametrize(("name", "message"), [("absent", "absent: no such file"), ("", "is a folder")])
def test_no_file(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        read_text(tmp_path / name, 1000)
