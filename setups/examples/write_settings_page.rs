//! Writes the manual's page of settings from the schema: `make docs`.

fn main() -> std::io::Result<()> {
    let page = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/settings.md");
    std::fs::write(page, fluxweave_setups::settings_reference())
}
