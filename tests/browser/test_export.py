def test_a_downloaded_report_draws_its_map_with_no_request(visitor, tmp_path):
    visitor.open("compare")
    visitor.go("Export")
    with visitor.page.expect_download() as download:
        visitor.page.get_by_role("button", name="Report (HTML)").click()
    report = tmp_path / download.value.suggested_filename
    download.value.save_as(report)

    page, requests, complaints = visitor.context.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(str(error)))
    page.goto(report.as_uri())
    drawn = page.frame_locator("iframe").locator("[data-drawn]")
    assert drawn.get_attribute("data-drawn") == "49"
    assert page.locator("figure img").first.evaluate("image => image.naturalWidth") > 100
    assert [url for url in requests if not url.startswith(("data:", "blob:"))] == [report.as_uri()]
    assert complaints == []
