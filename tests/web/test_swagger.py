import json

from playwright.sync_api import expect

from tests.support.service import people, picture


def execute(page, operation, gallery, field, data):
    """Send one file through an operation's form, leaving every other field as it is offered."""
    block = page.locator(f".opblock[id$='-{operation}']")
    block.locator(".opblock-summary-control").click()
    block.get_by_role("button", name="Try it out").click()
    block.locator("tr[data-param-name=name] input").fill(gallery)
    row = block.locator(f"tr[data-property-name={field}]")
    if field == "images" and not row.locator("input[type=file]").count():
        row.get_by_role("button", name="Add").click()
    file = {"name": "upload", "mimeType": "application/octet-stream", "buffer": data}
    row.locator("input[type=file]").set_input_files(file)
    with page.expect_response(lambda reply: reply.request.method == "POST") as sent:
        block.get_by_role("button", name="Execute").click()
    assert sent.value.status == 200, sent.value.text()
    body = block.locator(".live-responses-table .highlight-code code").first
    expect(body).to_contain_text("succeeded")
    return json.loads(body.text_content())["result"]


def test_the_api_reference_enrolls_and_identifies_offline(tab, api):
    gallery = api.gallery(features="gradient", detect=False).rpartition("/")[2]
    tab.page.goto("/docs")
    assert execute(tab.page, "enroll", gallery, "archive", people(3, 3))["enrolled"] == 9
    (probe,) = execute(tab.page, "identify", gallery, "images", picture(2, 5))["probes"]
    assert probe["identity"]["name"] == "s2"
