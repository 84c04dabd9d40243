//! Writes the `.hrl` file that declares a module's records.

use pretty::{Arena, DocAllocator};

use super::layout::{bracketed, render};
use super::{NOTICE, type_};
use crate::base::diagnostic::Result;
use crate::beam::spelling::atom;
use crate::beam::types::Types;
use crate::ir::{Module, Record};

/// It may be included twice, as it will be if two other headers include it.
pub fn write(module: &Module, records: &[Record]) -> Result<String> {
    let (types, guard) = (Types::new(module), atom(&format!("{}.hrl", module.name)));
    let mut text = format!("{NOTICE}-ifndef({guard}).\n-define({guard}, true).\n\n");
    for Record { name, fields } in records {
        let arena = Arena::new();
        let fields = fields.iter().map(|(field, ty)| {
            arena.text(format!("{} :: ", atom(field)))
                + type_(&arena, &types.seen_from_outside(&module.name, ty))
        });
        text += &render(
            arena.text(format!("-record({}, ", atom(name))) + bracketed(&arena, "{", fields, "}") + ").",
        )?;
    }
    Ok(text + "\n-endif.\n")
}
