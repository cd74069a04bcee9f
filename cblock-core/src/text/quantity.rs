//! Writes each quantity in one unit, so that `1.5kg` and `1500 g` agree.

use std::borrow::Cow;
use std::sync::LazyLock;

use ahash::HashMap;

use super::number::{DecimalMark, write_number};

/// The names of a unit, its size, and the unit of that size.
const UNITS: [(&str, f64, &str); 14] = [
    ("mg milligram milligrams мг", 0.001, "g"),
    ("g gr gm gram grams gramm gramme grammes gramos grammi г гр 克", 1.0, "g"),
    ("kg kgs kilo kilos kilogram kilograms kilogramm кг 千克 公斤", 1000.0, "g"),
    ("oz ounce ounces", 28.349_523_125, "g"),
    ("lb lbs pound pounds", 453.592_37, "g"),
    ("ml millilitre millilitres milliliter milliliters мл 毫升", 1.0, "ml"),
    ("cl", 10.0, "ml"),
    ("dl", 100.0, "ml"),
    ("l lt ltr litre litres liter liters litro litros litri л 升", 1000.0, "ml"),
    ("mm millimetre millimetres millimeter millimeters мм", 1.0, "mm"),
    ("cm centimetre centimetres centimeter centimeters см", 10.0, "mm"),
    ("m metre metres meter meters м", 1000.0, "mm"),
    ("gb гб", 1.0, "gb"),
    ("tb тб", 1000.0, "gb"),
];
const LONGEST_NAME: usize = 16;

static BY_NAME: LazyLock<HashMap<&str, (f64, &str)>> = LazyLock::new(|| {
    let names = |(names, size, unit): (&'static str, _, _)| {
        names.split(' ').map(move |name| (name, (size, unit)))
    };
    UNITS.into_iter().flat_map(names).collect()
});

/// The text with its quantities rewritten. It is borrowed if it has none.
pub(crate) fn in_standard_units(text: &str) -> Cow<'_, str> {
    let (mut out, mut copied, mut at) = (String::new(), 0, 0);
    while let Some(skipped) = text[at..].bytes().position(|byte| byte.is_ascii_digit()) {
        let start = at + skipped;
        let is_other = |c: char| !c.is_ascii_digit() && c != '.' && c != ',';
        let number = text[start..].split(is_other).next().unwrap_or_default();
        at = start + number.len();
        if stands_alone(&text[..start])
            && let Some((standard, length)) = quantity(number, &text[at..])
        {
            out.extend([&text[copied..start], &standard]);
            at += length;
            copied = at;
        }
    }
    if copied == 0 { text.into() } else { (out + &text[copied..]).into() }
}

/// Whether a number after this text is no part of a code such as `KX-500L`. In `6x330ml` it is not.
fn stands_alone(before: &str) -> bool {
    match before.as_bytes() {
        [.., b'0'..=b'9' | b' ', b'x' | b'X'] => true,
        [.., last] => !last.is_ascii_alphanumeric() && !b"-./".contains(last),
        [] => true,
    }
}

/// The quantity in its standard unit, and how many bytes of `rest` its own unit takes.
fn quantity(number: &str, rest: &str) -> Option<(String, usize)> {
    let named = rest.strip_prefix([' ', '\u{a0}', '-']).unwrap_or(rest);
    let name = named.split(|c: char| !c.is_alphanumeric()).next()?;
    let lower = (1..=LONGEST_NAME).contains(&name.len()).then(|| name.to_lowercase())?;
    let &(size, unit) = BY_NAME.get(&*lower)?;
    let mut digits = Vec::new();
    write_number(number, DecimalMark::Point, &mut digits).then_some(())?;
    let amount = str::from_utf8(&digits).ok()?.parse::<f64>().ok()? * size;
    // Labels round a pound to 454 g. More digits only hide the errors of binary fractions.
    let decimals = if size > 1.0 && size.fract() != 0.0 { 2 } else { 9 };
    let rounded: f64 = format!("{amount:.decimals$e}").parse().ok()?;
    Some((format!("{rounded}{unit}"), rest.len() - named.len() + name.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantities_get_one_unit_and_codes_stay() {
        for (text, standard) in [
            ("rice 1.5kg", "rice 1500g"),
            ("rice 1,500 G.", "rice 1500g."),
            ("Reis 0,25 Kilo", "Reis 250g"),
            ("16 oz or 1-lb", "454g or 454g"),
            ("6x33cl, 0.33 л", "6x330ml, 330ml"),
            ("1.1m", "1100mm"),
            ("KX-500L A4M 12 Long St 5g2 1.2.3 kg", "KX-500L A4M 12 Long St 5g2 1.2.3 kg"),
        ] {
            assert_eq!(in_standard_units(text), standard);
        }
    }
}
