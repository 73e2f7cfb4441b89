//! The page of `--report` in a real browser.

use crate::page::HOSTILE;
use crate::support::Sandbox;

trials![needs "chromium": the_page_fits_a_phone_and_shows_text_as_text];

/// Shows the page as on a phone, with its scripts off, and replaces itself by what it measures.
const PROBE: &str = r#"<!DOCTYPE html>
<iframe src="page.html" width="360" height="700" sandbox="allow-same-origin"></iframe>
<script>
onload = () => {
  const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
  document.body.textContent = "MEASURED" + JSON.stringify({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    lines: all("polyline").map(line => line.getBoundingClientRect().width),
    stroke: frames[0].getComputedStyle(all("polyline")[0]).stroke,
    foreign: all("img, script").length,
    result: all("[id=results] tr:last-child > *").map(cell => cell.textContent),
  }).replace(/[<>&]/g, mark => "\\u00" + mark.charCodeAt(0).toString(16)) + "MEASURED";
};
</script>"#;

fn the_page_fits_a_phone_and_shows_text_as_text() {
    let sandbox = Sandbox::new();
    let note = HOSTILE.to_owned() + &"w".repeat(200);
    let line = "scribe --mute --until 20000 --threads 2 --report page.html";
    sandbox.start_with(line, |run| run.args(["--note", &note])).wait().exits(0);
    sandbox.write("probe.html", PROBE);

    // Chromium's own sandbox refuses to start as root.
    let as_root = if rustix::process::geteuid().is_root() { "--no-sandbox" } else { "" };
    let line = format!(
        "chromium --headless {as_root} --disable-gpu --disable-quic --no-first-run --disable-sync \
         --disable-background-networking --disable-component-update --user-data-dir=profile \
         --allow-file-access-from-files --dump-dom"
    );
    let address = format!("file://{}", sandbox.path("probe.html").display());
    let dom = sandbox.start_with(&line, |run| run.arg(address)).wait().exits(0).stdout;
    let measured = dom.split("MEASURED").nth(1).unwrap();
    let measured: serde_json::Value = serde_json::from_str(measured).expect(&dom);

    assert_eq!([&measured["overflow"], &measured["foreign"]], [0, 0], "{measured}");
    assert_eq!(measured["result"], serde_json::json!([note, note]));
    assert_ne!(measured["stroke"], "none");
    let lines = measured["lines"].as_array().unwrap();
    assert_eq!(lines.len(), 4);
    assert!(lines.iter().all(|width| width.as_f64().unwrap() > 100.0), "{measured}");
}
