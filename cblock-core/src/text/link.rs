//! The normal form of a link.

use super::fold::fold;
use crate::simd::Simd;

/// The starts of the names of parameters that say how a visitor came, and not to which page.
const TRACKING_PREFIXES: [&str; 10] =
    ["utm_", "mc_", "mtm_", "pk_", "hsa_", "_hs", "_ga", "_gl", "gad_", "pd_rd_"];
const TRACKING_NAMES: &str = "gbraid wbraid igshid igsh srsltid mkt_tok ref_ ref_src referrer cmpid \
    campaign campaign_id affiliate aff_id spm si jsessionid phpsessid sessionid";

/// The host without `www.`, and all that follows it.
fn split(value: &str) -> Option<(&str, &str)> {
    let schemes = ["https://", "http://", "//"];
    let bare = schemes.iter().find_map(|scheme| without_prefix(value, scheme)).unwrap_or(value);
    let bare = without_prefix(bare, "www.").unwrap_or(bare);
    let (host, rest) = bare.split_at(bare.find(['/', '?', '#']).unwrap_or(bare.len()));
    let host = host.trim_end_matches(":80").trim_end_matches(":443");
    let (_, domain) = host.split(':').next()?.rsplit_once('.')?;
    let is_host = !host.contains([' ', '@']) && domain.chars().all(char::is_alphabetic);
    // A list of links is no link.
    let is_one = !rest.contains("; ") && !rest.contains("|http") && !rest.contains(" http");
    (is_host && domain.len() > 1 && is_one).then_some((host, rest))
}

fn without_prefix<'t>(text: &'t str, prefix: &str) -> Option<&'t str> {
    text.split_at_checked(prefix.len())
        .filter(|own| own.0.eq_ignore_ascii_case(prefix))
        .map(|own| own.1)
}

/// Whether it is plainly a link, as `ada.lovelace` and `report.pdf` are not.
pub(crate) fn is_link(value: &str) -> bool {
    split(value).is_some_and(|(host, _)| host.len() < value.len())
}

fn is_tracking(parameter: &str) -> bool {
    let name = parameter.split('=').next().unwrap_or_default().to_ascii_lowercase();
    // Each advertiser has a "click id": gclid, fbclid and so on.
    ["clid", "clkid"].iter().any(|end| name.ends_with(end))
        || TRACKING_PREFIXES.iter().any(|start| name.starts_with(start))
        || TRACKING_NAMES.split(' ').any(|known| known == name)
}

/// Appends the host, the path, and in order the parameters that are not for tracking.
pub(super) fn write_link(value: &str, out: &mut Vec<u8>) -> Option<()> {
    let (host, rest) = split(value)?;
    let mut parts = rest.split(['?', '&', '#', ';']);
    let path = parts.next()?;
    let mut kept = Vec::from_iter(parts.filter(|parameter| !is_tracking(parameter)));
    kept.sort_unstable();
    let text = format!("{host} {path} {}", kept.join(" "));
    Simd::with(|simd| fold(simd, &text, out));
    Some(())
}
