//! What `arith` knows of binaries: the sizes of their parts, and what a segment that has been read says.

use super::Reader;
use crate::base::stack::deep;
use crate::surface::automation::arith::symbol::{Symbol, standard};
use crate::surface::context::Result;
use crate::surface::term::{Binary, Term, outcome_lemma};

/// A measure, a function that its argument may be a call of, and the lemma about that, at the call's arguments.
const MEASURED: [[&str; 3]; 9] = [
    ["Bytes/size", "Bytes/append", "Bytes/sizeAppend"],
    ["Bytes/size", "Bytes/take", "Bytes/sizeTake"],
    ["Bytes/size", "Bytes/drop", "Bytes/sizeDrop"],
    ["Bytes/size", "Bytes/fromList", "Bytes/sizeFromList"],
    ["Bytes/size", "Bytes/writeUnsigned", "Bytes/sizeUnsigned"],
    ["Bytes/byteValue", "Bytes/byte", "Bytes/byteValueOfByte"],
    ["Text/length", "Text/append", "Text/lengthAppend"],
    ["Text/length", "Text/drop", "Text/lengthDrop"],
    ["Text/codePoint", "Text/char", "Text/codePointOfAny"],
];

impl Reader<'_, '_> {
    /// Assumes the lemma about an atom such as `size (a ++ b)`, and says whether there is one.
    pub(super) fn describe_measure(&mut self, atom: &Term) -> Result<bool> {
        let rows = || MEASURED.iter().filter(|[measure, ..]| atom.standard_path() == Some(measure));
        let mut argument = atom.arguments().pop().filter(|_| rows().next().is_some());
        while let Some(call) = argument {
            if let Some([.., lemma]) = rows().find(|[_, function, _]| call.standard_path() == Some(function))
            {
                return self.assume_lemma(lemma, &call.arguments()).map(|()| true);
            }
            self.context.step()?;
            argument = self.reduced_once(&call)?;
        }
        Ok(false)
    }

    /// From `readBytes n input == Matched front rest` comes `input == front ++ rest`, and from that the sizes.
    pub(super) fn assume_of_binaries(&mut self, proof: &Term, claim: &Term) -> Result<()> {
        let claim = self.head_form(claim)?;
        let parts = match Symbol::of(&claim) {
            Some((Symbol::Id, parts)) => parts,
            Some((Symbol::And, parts)) => {
                for (projection, part) in ["Logic/left", "Logic/right"].into_iter().zip(&parts) {
                    let proof =
                        standard(self.context, projection)?.apply(parts.clone()).apply([proof.clone()]);
                    deep(|| self.assume_of_binaries(&proof, part))?;
                }
                return Ok(());
            }
            _ => return Ok(()),
        };
        let [ty, left, right] = &parts[..] else { return Ok(()) };
        if let Some(binary) = Binary::of(&self.head_form(ty)?) {
            let lemma = binary.pick("Bytes/sameSize", "Text/sameLength");
            return self.assume_lemma(lemma, &[left.clone(), right.clone(), proof.clone()]);
        }
        let names = left.definition().zip(right.definition());
        let lemma = names.and_then(|(function, made)| outcome_lemma(function.name(), made.short_name()));
        let Some((lemma, (.., fields))) = lemma.zip(right.construction()) else { return Ok(()) };
        self.assume_lemma(lemma, &[left.arguments(), fields, vec![proof.clone()]].concat())
    }
}
