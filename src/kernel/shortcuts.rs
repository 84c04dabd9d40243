//! A switch for each shortcut that the kernel takes. None may change a verdict, and tests hold the
//! kernel to that by forcing each on from the first step, and by turning it off.

use std::str::FromStr;
use std::sync::OnceLock;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Switch {
    Off,
    /// It is taken where it is likely to pay. For all but `memo`, `arithmetic` and `fast_conversion`, that is
    /// from the first step, and forcing changes nothing.
    #[default]
    Normal,
    Forced,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shortcuts {
    /// A value, known by its address, equals itself.
    pub identity: Switch,
    /// The verdict on two shared values is remembered by their addresses.
    pub memo: Switch,
    /// Two applications of one definition are equal if their arguments are.
    pub congruence: Switch,
    /// Two number literals, or two text literals, are compared without unfolding them.
    pub literals: Switch,
    /// Two λs of one type have equal domains, so those are not compared.
    pub domains: Switch,
    /// A type that has not been evaluated yet is its own term, and is not read back.
    pub type_reuse: Switch,
    /// Numerals stay whole, and known operations compute on them; see `arithmetic`.
    pub arithmetic: Switch,
    /// A long comparison is finished by a second evaluator; see `fast_conversion`.
    pub fast_conversion: Switch,
}

static CHOSEN: OnceLock<Shortcuts> = OnceLock::new();

impl Shortcuts {
    /// Sets the switches of every machine in this process. Only a call before the first machine counts.
    pub fn choose(self) {
        CHOSEN.get_or_init(|| self);
    }

    pub fn chosen() -> Self {
        *CHOSEN.get_or_init(Self::default)
    }
}

impl Switch {
    pub(super) fn is_on(self) -> bool {
        self != Self::Off
    }
}

/// Settings such as `all=off,memo=forced`, of which the later win. The error is the one that is wrong.
impl FromStr for Shortcuts {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut shortcuts = Self::default();
        for setting in text.split_terminator(',') {
            let (wanted, position) = match setting.split_once('=') {
                Some((name, "off")) => (name, Switch::Off),
                Some((name, "forced")) => (name, Switch::Forced),
                _ => return Err(setting.into()),
            };
            let Self {
                identity,
                memo,
                congruence,
                literals,
                domains,
                type_reuse,
                arithmetic,
                fast_conversion,
            } = &mut shortcuts;
            let mut switches = vec![
                ("identity", identity),
                ("memo", memo),
                ("congruence", congruence),
                ("literals", literals),
                ("domains", domains),
                ("type_reuse", type_reuse),
                ("arithmetic", arithmetic),
                ("fast_conversion", fast_conversion),
            ];
            switches.retain(|(name, _)| wanted == *name || wanted == "all");
            if switches.is_empty() {
                return Err(setting.into());
            }
            switches.into_iter().for_each(|(_, switch)| *switch = position);
        }
        Ok(shortcuts)
    }
}
