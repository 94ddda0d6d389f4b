import time

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from standardwebhooks import Webhook, WebhookVerificationError

from benchmarks.receiver import SECRET
from service.settings import Settings
from service.webhooks import Target, signed

ALLOWED = ["https://agency.example/hooks/", "http://127.0.0.1:9000/in"]


def is_allowed(url):
    try:
        return Target.of(url).is_under(ALLOWED)
    except ValueError:
        return False


@pytest.mark.parametrize(
    ("url", "called"),
    [
        ("HTTPS://Agency.Example:443/hooks", "https://agency.example/hooks"),
        ("https://agency.example/x/../hooks/./a%20b?job=1", "https://agency.example/hooks/a%20b?job=1"),
        ("https://agency.example/%68ooks/", "https://agency.example/hooks/"),
        ("http://127.0.0.1:9000/in/a", "http://127.0.0.1:9000/in/a"),
    ],
)
def test_what_lies_under_the_list_is_called_in_its_normal_form(url, called):
    assert (is_allowed(url), Target.of(url).url) == (True, called)


@pytest.mark.parametrize(
    "url",
    [
        *(f"https://agency.example{path}" for path in ("", "/hooks2", "/hooks/../a", "/hooks/%2e%2e/a", "//hooks")),
        *(
            f"https://agency.example/hooks/{step}"
            for step in ("..%2fa", "..\\a", "..;/a", "%252e%252e/a", "a\nb", "#a")
        ),
        *(
            f"https://{host}/hooks"
            for host in ("agency.example.x.example", "agency.example@x.example", "agency.example:1")
        ),
        *("http://agency.example/hooks", "https://a@agency.example/hooks", "http://127.0.0.1/in", "file:///in", ""),
    ],
)
def test_what_only_looks_like_it_is_not(url):
    assert not is_allowed(url)


@given(st.lists(st.sampled_from(["/", "..", ".", "%2e", "%2F", "hooks", "a", "?", "%", "\\", "@"]), max_size=9))
def test_whatever_is_allowed_starts_as_the_list_does_and_is_its_own_normal_form(parts):
    url = "https://agency.example/hooks" + "".join(parts)
    if is_allowed(url):
        called = Target.of(url).url
        assert (called.split("?")[0] + "/").startswith(ALLOWED[0])
        assert Target.of(called).url == called


def test_the_specifications_library_takes_a_signature_by_either_secret_and_no_other_body():
    newer = "whsec_" + "A" * 32
    headers = signed(f"{SECRET} {newer}", "id", int(time.time()), body := '{"label":"推計"}'.encode())
    assert [Webhook(secret).verify(body, headers) for secret in (SECRET, newer)] == [{"label": "推計"}] * 2
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(body + b" ", headers)


@pytest.mark.parametrize("secret", [None, "whsec_c2hvcnQ=", "not base64 at all, but long enough"])
def test_a_list_needs_a_good_secret_which_no_error_repeats(secret):
    with pytest.raises(ValidationError) as refused:
        Settings(webhook_urls=ALLOWED, webhook_secret=secret)
    assert str(secret) not in str(refused.value)
