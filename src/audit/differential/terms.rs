//! Generates claims that two well-typed terms are equal. They are one term in two disguises, and half of
//! the time one of them has a part changed, which may or may not change its value.

use std::fmt;
use std::rc::Rc;

use fastrand::Rng;

use super::library::Library;
use crate::kernel::Term;

#[derive(Clone, PartialEq)]
enum Type {
    /// With its sort.
    Base(&'static str, u32),
    Arrow(Rc<Type>, Rc<Type>),
}

use Type::{Arrow, Base};

const NAT: Type = Base("#Nat", 1);
const BOOL: Type = Base("#Bool", 1);
const TEXT: Type = Base("#Text", 1);
const N: Type = Base("#N", 1);
const LIST: Type = Base("#List1 #N", 1);
const ROSE: Type = Base("#Rose1 #N", 1);
const ORDINAL: Type = Base("#Ordinal", 1);
const PROP: Type = Base("*0", 2);
const SET: Type = Base("*1", 2);
const KIND: Type = Base("*2", 3);
const BASES: [Type; 12] = [NAT, NAT, BOOL, TEXT, N, LIST, ROSE, ORDINAL, PROP, PROP, SET, KIND];

fn arrow(from: &Type, to: &Type) -> Type {
    Arrow(from.clone().into(), to.clone().into())
}

impl Type {
    fn random(random: &mut Rng, depth: u32) -> Self {
        match depth > 0 && random.bool() {
            true => arrow(&Self::random(random, depth - 1), &Self::random(random, depth - 1)),
            false => random.choice(BASES).unwrap(),
        }
    }

    fn sort(&self) -> u32 {
        match self {
            Base(_, sort) => *sort,
            Arrow(_, to) if to.sort() == 1 => 1,
            Arrow(from, to) => from.sort().max(to.sort()),
        }
    }

    /// The arguments after which it is `goal`.
    fn arguments_for(&self, goal: &Self) -> Option<Vec<Self>> {
        match self {
            _ if self == goal => Some(Vec::new()),
            Arrow(from, to) => Some([vec![(**from).clone()], to.arguments_for(goal)?].concat()),
            Base(..) => None,
        }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Base(text, _) => write!(formatter, "({text} )"),
            Arrow(from, to) => write!(formatter, "({from} → {to})"),
        }
    }
}

/// `λ(P : T → *) → λ(p : P left) → (λ(q : P right) → q) p`, under some variables. Both sides may call
/// definitions that are made for the purpose, so that one piece of code runs on different arguments.
pub fn claim(library: &mut Library, random: &mut Rng) -> Term {
    claim_at(Type::random(random, 1), None, library, random)
}

/// A claim about functions that may use the last variable in scope, which a new one is most easily taken for.
pub fn capturing_claim(library: &mut Library, random: &mut Rng) -> Term {
    let ty = Type::random(random, 0);
    claim_at(arrow(&ty, &ty), Some(ty), library, random)
}

fn claim_at(goal: Type, last: Option<Type>, library: &mut Library, random: &mut Rng) -> Term {
    let mut writer =
        Writer { scope: Vec::new(), disguises: random.fork(), parts: 0, changed: None, may_idle: false };
    for name in ["first", "second"] {
        let (argument, result) = (
            Type::random(random, 1),
            random.choice([goal.clone(), Type::random(&mut random.clone(), 0)]).unwrap(),
        );
        let ty = arrow(&random.choice([argument, result.clone()]).unwrap(), &result);
        let text = writer.term(&ty, 3, random.u64(..));
        assert!(library.define(name, &text).is_some(), "they disagree on a well-typed term: {text}");
        writer.scope.push((format!("#{name} "), ty));
    }
    let mut binders = String::new();
    for _ in 0..random.u8(..4) {
        let ty =
            random.choice([goal.clone(), arrow(&goal, &goal), Type::random(&mut random.clone(), 2)]).unwrap();
        binders += &format!("λ({} : {ty}) → ", writer.bind(&ty));
    }
    // One function at two arguments shares the most code, and that is where addresses can mislead.
    let (mut function, mut part) = (String::new(), goal.clone());
    if random.u8(..3) == 0 {
        part = random.choice([PROP, SET, goal.clone()]).unwrap();
        binders += &format!("λ({} : {part} → {goal}) → ", writer.bind(&arrow(&part, &goal)));
        let body = writer.under("λ", &part, &goal, 3, random);
        assert!(library.define("shared", &(binders.clone() + &body)).is_some(), "they disagree on {body}");
        function =
            writer.scope[2..].iter().fold("#shared".into(), |call, (name, _)| format!("{call} {name}"));
    }
    let last = last.map(|ty| (writer.bind(&ty), ty));
    let (seed, depth) = (random.u64(..), random.u32(1..5));
    (writer.parts, writer.may_idle) = (0, random.u8(..200) == 0);
    let left = writer.term(&part, depth, seed);
    (writer.parts, writer.changed) = (0, random.bool().then(|| random.u32(..writer.parts)));
    let right = writer.term(&part, depth, seed);
    let (left, identity) = (format!("P ({function} {left})"), format!("(λ(q : P ({function} {right})) → q)"));
    let cast = match last {
        None => format!("λ(p : {left}) → {identity} p"),
        Some((x, ty)) => format!("λ(p : ∀({x} : {ty}) → {left}) → λ({x} : {ty}) → {identity} (p {x})"),
    };
    library.term(&format!("{binders}λ(P : {goal} → *) → {cast}"))
}

/// Each part of a term follows from a seed of its own, so that one part can change and the rest stay.
struct Writer {
    scope: Vec<(String, Type)>,
    disguises: Rng,
    /// How many parts have been begun, and which one is to differ.
    parts: u32,
    changed: Option<u32>,
    /// Whether a part may waste enough steps to start fast conversion by itself.
    may_idle: bool,
}

impl Writer {
    fn bind(&mut self, ty: &Type) -> String {
        let name = format!("x{}", self.scope.len());
        self.scope.push((name.clone(), ty.clone()));
        name
    }

    fn term(&mut self, ty: &Type, depth: u32, seed: u64) -> String {
        let random = &mut Rng::with_seed(seed ^ u64::from(self.changed == Some(self.parts)));
        self.parts += 1;
        let term = format!("({} )", self.undisguised(ty, depth, random));
        match (self.disguises.u8(..24), ty) {
            (0, _) => format!("((λ(x : {ty}) → x) {term})"),
            (1, _) => format!("(#slow{} {ty} {term})", ty.sort()),
            (2, _) => format!("((λ(x : *2) → {term}) *0)"),
            (3..8, Arrow(from, _)) => format!("(λ(x : {from}) → {term} x)"),
            (8..16, _) if self.may_idle && self.parts < 3 => format!("(#idle{} {ty} {term})", ty.sort()),
            (16, _) => format!("((λ(local : {ty}) → local) {term})"),
            (17, _) => format!("((λ(local : *{}) → (λ(x : local) → x) {term}) {ty})", ty.sort()),
            _ => term,
        }
    }

    fn undisguised(&mut self, ty: &Type, depth: u32, random: &mut Rng) -> String {
        let heads =
            self.scope.iter().filter_map(|(name, head)| Some((name.clone(), head.arguments_for(ty)?)));
        let heads: Vec<_> = heads.filter(|(_, arguments)| depth > 0 || arguments.is_empty()).collect();
        let (head, arguments) = match (random.u8(..8), ty) {
            (0..4, _) if !heads.is_empty() => random.choice(heads).unwrap(),
            (4 | 5, _) if depth > 0 => elimination(ty, random),
            (6, _) if depth > 0 && random.bool() => return self.binding(ty, depth - 1, random),
            (_, Arrow(from, to)) => return self.under("λ", from, to, depth, random),
            (_, &PROP | &SET | &KIND) if depth > 0 && random.u8(..4) > 0 => {
                return self.product(ty, depth, random);
            }
            _ => introduction(ty, depth, random),
        };
        arguments.iter().fold(head, |call, ty| call + " " + &self.term(ty, depth - 1, random.u64(..)))
    }

    fn under(&mut self, binder: &str, from: &Type, to: &Type, depth: u32, random: &mut Rng) -> String {
        let (name, body) = (self.bind(from), self.term(to, depth, random.u64(..)));
        self.scope.pop();
        format!("{binder}({name} : {from}) → {body}")
    }

    /// A `let`, as `library` spells it.
    fn binding(&mut self, ty: &Type, depth: u32, random: &mut Rng) -> String {
        let bound = random.choice([ty.clone(), arrow(ty, ty), Type::random(&mut random.clone(), 1)]).unwrap();
        let (name, value) = (format!("local{}", self.scope.len()), self.term(&bound, depth, random.u64(..)));
        self.scope.push((name.clone(), bound.clone()));
        let body = self.term(ty, depth, random.u64(..));
        self.scope.pop();
        format!("(λ({name} : {bound}) → {body}) {value}")
    }

    fn product(&mut self, sort: &Type, depth: u32, random: &mut Rng) -> String {
        if random.bool() {
            return self.under("∀", &random.choice([NAT, N, PROP, SET]).unwrap(), sort, depth - 1, random);
        }
        let from = random.choice([sort.clone(), PROP, SET]).unwrap();
        format!(
            "{} → {}",
            self.term(&from, depth - 1, random.u64(..)),
            self.term(sort, depth - 1, random.u64(..))
        )
    }
}

/// A head that makes a value of a base type, and the types of its arguments.
fn introduction(ty: &Type, depth: u32, random: &mut Rng) -> (String, Vec<Type>) {
    let mut choices: Vec<(&str, Vec<Type>)> = match *ty {
        NAT => vec![
            ("0", vec![]),
            ("1", vec![]),
            ("2", vec![]),
            ("#succ", vec![NAT]),
            ("#add", vec![NAT, NAT]),
            ("#double", vec![NAT]),
        ],
        BOOL => vec![("#true", vec![]), ("#false", vec![]), ("#not", vec![BOOL])],
        TEXT => vec![
            (r#""""#, vec![]),
            (r#""\u{1}""#, vec![]),
            (r#""\u{2}\u{1}""#, vec![]),
            (r#""\u{1}\u{2}""#, vec![]),
            ("#cons", vec![NAT, TEXT]),
        ],
        N => vec![("#Z", vec![]), ("#S #Z", vec![]), ("#S", vec![N]), ("#plus", vec![N, N])],
        LIST => vec![("#Nil1 #N", vec![]), ("#Cons1 #N", vec![N, LIST])],
        ROSE => vec![
            ("#Node1 #N #Z (#Nil1 (#Rose1 #N ))", vec![]),
            (
                "(λ(n : #N ) → λ(r : #Rose1 #N ) → #Node1 #N n (#Cons1 (#Rose1 #N ) r (#Nil1 (#Rose1 #N ))))",
                vec![N, ROSE],
            ),
        ],
        ORDINAL => vec![("#Origin", vec![]), ("#Limit", vec![arrow(&N, &ORDINAL)])],
        PROP => vec![
            ("#False", vec![]),
            ("#Base0", vec![]),
            ("#Id1 #N", vec![N, N]),
            ("#Id1 #Nat", vec![NAT, NAT]),
            ("#Squash1", vec![SET]),
        ],
        SET => vec![
            ("#Nat", vec![]),
            ("#N", vec![]),
            ("#Base1", vec![]),
            ("#List1", vec![SET]),
            ("#K1", vec![SET, SET]),
            ("#Vector", vec![SET, N]),
        ],
        _ => vec![("*0", vec![]), ("*1", vec![]), ("#Sort1", vec![]), ("#Power", vec![KIND])],
    };
    choices.retain(|(_, arguments)| depth > 0 || arguments.is_empty());
    random.choice(choices).map(|(head, arguments)| (head.into(), arguments)).unwrap()
}

/// A head that takes data apart to make any type, and the types of its arguments.
fn elimination(ty: &Type, random: &mut Rng) -> (String, Vec<Type>) {
    let (sort, step) = (ty.sort(), arrow(ty, ty));
    let (motive, own) = (|of: &Type| format!("(λ(_ : {of}) → {ty})"), ty.clone());
    let church = |of: Type, first: Type| (format!("(λ(d : {of}) → d {ty})"), vec![of, first, ty.clone()]);
    match random.u8(if sort == 1 { 0 } else { 6 }..14) {
        0..3 => church(NAT, step),
        3 | 4 => church(BOOL, own),
        5 => church(TEXT, arrow(&NAT, &step)),
        6 => (format!("#N.elim{sort} {}", motive(&N)), vec![own, arrow(&N, &step), N]),
        7 => (format!("#N.case{sort} {}", motive(&N)), vec![own, arrow(&N, ty), N]),
        8 => (
            format!("#List1.elim{sort} #N {}", motive(&LIST)),
            vec![own, arrow(&N, &arrow(&LIST, &step)), LIST],
        ),
        9 => {
            let limit = arrow(&arrow(&N, &ORDINAL), &arrow(&arrow(&N, ty), ty));
            (format!("#Ordinal.elim{sort} {}", motive(&ORDINAL)), vec![own, limit, ORDINAL])
        }
        10 => {
            let children = format!("(#List1 {ROSE})");
            let cons = format!("∀(r : {ROSE}) → {ty} → ∀(l : {children}) → Q l → Q (#Cons1 {ROSE} r l)");
            let hypothesis = format!("∀(Q : {children} → *{sort}) → Q (#Nil1 {ROSE}) → ({cons}) → Q c");
            let each = format!("λ(r : {ROSE}) → λ(a : {ty}) → λ(l : {children}) → f a");
            let method = format!(
                "λ(n : #N ) → λ(c : {children}) → λ(h : {hypothesis}) → h (λ(_ : {children}) → {ty}) (z n) ({each})"
            );
            let head = format!(
                "λ(z : #N → {ty}) → λ(f : {ty} → {step}) → #Rose1.elim{sort} #N {} ({method})",
                motive(&ROSE)
            );
            (format!("({head})"), vec![arrow(&N, ty), arrow(ty, &step), ROSE])
        }
        11 => {
            let more = "λ(n : #N ) → λ(a : #N ) → λ(_ : #Vector #N n) → f n a";
            let fold = format!("#Vector.elim{sort} #N (λ(n : #N ) → λ(_ : #Vector #N n) → {ty}) z ({more})");
            let vector = "(#S (#S #Z )) (#More #N (#S #Z ) e (#More #N #Z #Z (#None #N )))";
            let head = format!("(λ(z : {ty}) → λ(f : #N → #N → {step}) → λ(e : #N ) → {fold} {vector})");
            (head, vec![own, arrow(&N, &arrow(&N, &step)), N])
        }
        12 => (format!("#twice{sort} {ty}"), vec![step, own]),
        _ => {
            let from = Type::random(random, 1);
            (String::new(), vec![arrow(&from, ty), from])
        }
    }
}
