//! The roots of a store: those that are named, the stores that their manifests depend on, and the prelude.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::manifest::{Dependency, Origin};
use super::{Options, Root, git};
use crate::base::diagnostic::{Code, Diagnostic, Result};

/// The positions of the roots that a file sees, nearest first, each with the number of dependencies on the way there.
type Scope = Vec<(usize, usize)>;

struct Found {
    root: Root,
    /// The positions of its own dependencies.
    needs: Vec<usize>,
    /// The fetched commit that holds it, which its dependencies by path may not leave.
    checkout: Option<PathBuf>,
}

pub(super) fn roots(folders: &[PathBuf], options: &Options) -> Result<Vec<Arc<Root>>> {
    let mut found = Vec::new();
    for folder in folders {
        add(&mut found, Root::open(folder, &options.buffers)?, None);
    }
    let (named, mut next) = (found.len(), 0);
    while next < found.len() {
        for dependency in found[next].root.manifest().dependencies.clone() {
            let (root, checkout) = open(&found[next], &dependency, options)
                .map_err(|problem| problem.at(dependency.location))?;
            let position = add(&mut found, root, checkout);
            found[next].needs.push(position);
        }
        next += 1;
    }
    let prelude = options.prelude.then_some((found.len(), usize::MAX));
    let starts = |position| if position < named { 0..named } else { position..position + 1 };
    let scopes: Vec<_> = (0..found.len()).map(|position| reach(&found, starts(position))).collect();
    let roots =
        found.into_iter().zip(scopes).map(|(it, scope)| it.root.seeing(scope.into_iter().chain(prelude)));
    Ok(roots.chain(prelude.map(|itself| Root::prelude().seeing([itself]))).map(Arc::new).collect())
}

/// A folder is one root, however many ways lead to it.
fn add(found: &mut Vec<Found>, root: Root, checkout: Option<PathBuf>) -> usize {
    found.iter().position(|earlier| earlier.root.folder() == root.folder()).unwrap_or_else(|| {
        found.push(Found { root, needs: Vec::new(), checkout });
        found.len() - 1
    })
}

fn reach(found: &[Found], starts: std::ops::Range<usize>) -> Scope {
    let (mut scope, mut next): (Scope, _) = (starts.map(|start| (start, 0)).collect(), 0);
    while let Some(&(position, distance)) = scope.get(next) {
        for need in &found[position].needs {
            if scope.iter().all(|(seen, _)| seen != need) {
                scope.push((*need, distance + 1));
            }
        }
        next += 1;
    }
    scope
}

fn open(from: &Found, dependency: &Dependency, options: &Options) -> Result<(Root, Option<PathBuf>)> {
    let (Dependency { name, origin, path, .. }, here) = (dependency, PathBuf::from(from.root.show("")));
    let (start, checkout) = match origin {
        Origin::Path => (here, from.checkout.clone()),
        Origin::Git { url, commit } => {
            let checkout = git::checkout(url, commit, &here, options)?;
            (checkout.clone(), Some(checkout))
        }
    };
    let refused = |reason: String| {
        Diagnostic::rejected(format!("the dependency `{name}` {reason}")).coded(Code::Manifest)
    };
    let folder: PathBuf = start.join(path).components().collect();
    let real = Path::new(".").join(&folder).canonicalize().ok().filter(|real| real.is_dir());
    let real = real.ok_or_else(|| refused(format!("is not there: {} is no folder", folder.display())))?;
    if checkout.as_ref().is_some_and(|checkout| !real.starts_with(checkout)) {
        return Err(refused("leads outside the repository that was fetched".into()));
    }
    Ok((Root::open(&folder, &options.buffers)?.named(name), checkout))
}
