//! Programs on bitstrings: random ones against the interpreters, and loops that must not allocate.

use fastrand::Rng;

use super::Batch;
use super::build::*;
use super::generated::compare;
use crate::beam::assembly;
use crate::beam::spelling::joined;
use crate::ir::interpreter::{Halt, Interpreter, Value};
use crate::ir::{Expression, Field, Format, Module, Node, Pattern, Primitive, Segment, Variable, simplify};

fn whole<T>(value: T, format: Format) -> Segment<T> {
    Segment { value, format, size: None }
}

fn bitstring(segments: impl IntoIterator<Item = Segment<Expression>>) -> Expression {
    Node::Bitstring(segments.into_iter().collect()).into()
}

fn field(name: &Variable) -> Field {
    Field::Variable(name.clone())
}

/// Writes loops over two bitstrings, whose results hold much of what was in scope.
struct Generator {
    random: Rng,
    numbers: Vec<Variable>,
    bitstrings: Vec<Variable>,
    /// The functions that may be called, and the count that bounds the calls.
    loops: Vec<Variable>,
    count: Variable,
    has_effects: bool,
}

impl Generator {
    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    /// Mostly one of the latest.
    fn recent(random: &mut Rng, names: &[Variable]) -> Expression {
        let reach = if random.bool() { 1 } else { names.len() };
        get(&names[names.len() - 1 - random.usize(..reach)])
    }

    fn number(&mut self) -> Expression {
        match self.random.usize(..12) {
            0..3 => int(self.pick(&[0, 1, 2, 65, 66, 233, -2, 0x20AC, 1_i128 << 70])),
            3 => primitive(self.pick(&[Primitive::ByteSize, Primitive::BitSize]), [self.bits(0)]),
            _ => Self::recent(&mut self.random, &self.numbers),
        }
    }

    fn segment<T>(
        &mut self,
        value: impl FnOnce(&mut Self, Format) -> T,
        size: fn(&mut Self) -> Expression,
    ) -> Segment<T> {
        let integer = Format::Integer { signed: self.random.bool(), little: self.random.bool() };
        let (unsigned, bytes) = (Format::UNSIGNED, Format::Bytes);
        let format = self.pick(&[
            unsigned,
            unsigned,
            unsigned,
            unsigned,
            integer,
            integer,
            bytes,
            Format::Bits,
            Format::Utf8,
        ]);
        let size = match format {
            Format::Utf8 => None,
            _ if self.random.usize(..6) == 0 => Some(size(self)),
            Format::Bytes => Some(int(self.random.u8(..3))),
            _ => Some(int(self.pick(&[8, 8, 8, 8, 8, 8, 8, 16, 32, 64, 72, 0, 1, 7, 12]))),
        };
        Segment { value: value(self, format), format, size }
    }

    fn bits(&mut self, depth: usize) -> Expression {
        match if depth == 0 { 0 } else { self.random.usize(..12) } {
            0..8 => Self::recent(&mut self.random, &self.bitstrings),
            8 => {
                let binary = bitstring([whole(self.bits(0), Format::Bytes)]);
                foreign("erlang", "binary_part", [binary, int(1), int(self.pick(&[-1, 0, 2]))])
            }
            _ => {
                let segments = (0..self.random.usize(..4)).map(|_| {
                    if self.random.usize(..3) == 0 {
                        return whole(
                            self.bits(depth - 1),
                            self.pick(&[Format::Bytes, Format::Bits, Format::Bits]),
                        );
                    }
                    let value = |this: &mut Self, format: Format| {
                        if format.is_bitstring() { this.bits(0) } else { this.number() }
                    };
                    self.segment(value, |this| primitive(Primitive::BitAnd, [this.number(), int(15)]))
                });
                bitstring(segments)
            }
        }
    }

    fn pattern(&mut self) -> Pattern {
        let value = |this: &mut Self, format: Format| {
            if !format.is_bitstring() && this.random.usize(..3) == 0 {
                return Field::Integer(this.pick(&[0, 0, 1, 1, 2, 65, 66, -1]).into());
            }
            let bound = name("x");
            if format.is_bitstring() { &mut this.bitstrings } else { &mut this.numbers }.push(bound.clone());
            Field::Variable(bound)
        };
        let size = |this: &mut Self| Self::recent(&mut this.random, &this.numbers);
        let mut segments: Vec<_> =
            (0..self.pick(&[0, 1, 1, 1, 2, 2, 3])).map(|_| self.segment(value, size)).collect();
        if self.random.usize(..6) > 0 {
            let format = self.pick(&[Format::Bytes, Format::Bits]);
            segments.push(whole(value(self, format), format));
        }
        Pattern::Bitstring(segments)
    }

    fn case(&mut self, depth: usize) -> Expression {
        let subject = if self.random.usize(..30) == 0 { get(&self.count) } else { self.bits(1) };
        let mut branches = Vec::new();
        for _ in 0..self.pick(&[1, 1, 2, 3, 5]) {
            let outer = (self.numbers.len(), self.bitstrings.len());
            branches.push((self.pattern(), self.body(depth)));
            self.numbers.truncate(outer.0);
            self.bitstrings.truncate(outer.1);
        }
        if self.random.usize(..12) > 0 {
            branches.push((Pattern::Any, self.body(depth)));
        }
        case(subject, branches)
    }

    fn body(&mut self, depth: usize) -> Expression {
        match self.random.usize(if depth == 0 { 0..6 } else { 2..16 }) {
            0..2 => tuple([self.number(), self.bits(2), self.number()]),
            2 => primitive(self.pick(&[Primitive::IsBinary, Primitive::IsBitstring]), [self.bits(1)]),
            3..6 => {
                let callee = Self::recent(&mut self.random, &self.loops);
                apply(callee, [less_one(&self.count), self.bits(1), self.bits(1)])
            }
            6..8 => tuple([self.body(depth - 1), self.body(depth - 1)]),
            8 if self.has_effects => {
                bind(&name("_"), foreign("henk_backend", "note", [self.number()]), self.body(depth - 1))
            }
            9 => {
                let later = name("later");
                let fun = lambda([], self.body(depth - 1));
                let uses = tuple([
                    self.body(0),
                    apply(get(&later), []),
                    primitive(Primitive::IsFunction, [get(&later), int(0)]),
                ]);
                bind(&later, fun, uses)
            }
            10 => choose(
                primitive(Primitive::Less, [self.bits(0), self.bits(1)]),
                self.body(depth - 1),
                self.body(0),
            ),
            _ => self.case(depth - 1),
        }
    }

    fn input(&mut self, seed: &Variable) -> Expression {
        let bytes = (0..self.random.usize(..24))
            .map(|_| Segment::integer(int(self.pick(&[0, 0, 1, 1, 2, 65, 66, 200, 255])), 8));
        let mut segments: Vec<_> = bytes.collect();
        segments.insert(0, Segment::integer(get(seed), self.pick(&[8, 8, 8, 8, 3])));
        segments.insert(
            self.random.usize(..segments.len()),
            whole(Node::String("é€".into()).into(), Format::Bytes),
        );
        bitstring(segments)
    }
}

fn generate(seed: u64, has_effects: bool) -> Module {
    let (random, count) = (Rng::with_seed(seed), name("n"));
    let mut generator =
        Generator { random, numbers: vec![], bitstrings: vec![], loops: vec![], count, has_effects };
    let functions = (0..6).map(|index| {
        generator.loops = many(2);
        let members = generator.loops.clone().into_iter().map(|member| {
            let parameters @ [count, first, second] = &names(["n", "first", "second"]);
            (generator.count, generator.numbers) = (count.clone(), vec![count.clone()]);
            generator.bitstrings = vec![second.clone(), first.clone()];
            let depth = generator.random.usize(..3);
            (
                member,
                abstraction(
                    parameters,
                    if_zero(get(count), tuple([get(first), get(second)]), generator.case(depth)),
                ),
            )
        });
        let (members, start): (Vec<_>, _) = (members.collect(), name("start"));
        let first =
            apply(get(&generator.loops[0]), [int(3), generator.input(&start), generator.input(&start)]);
        export(&format!("f{index}"), [&start], letrec(members, first))
    });
    module(&format!("bits_{seed}"), functions.collect::<Vec<_>>())
}

/// A loop that starts from `<<>>` and lengthens it, while some paths keep a look at it as it was.
fn appending(random: &mut Rng, count: &Variable, so_far: &Variable, depth: usize) -> Expression {
    let longer = |byte: u8| {
        bitstring([whole(get(so_far), Format::Bytes), Segment::integer(add(get(count), int(byte)), 8)])
    };
    let (next, byte) = (name("next"), random.u8(..));
    let mut inner = |so_far| appending(random, count, so_far, depth.saturating_sub(1));
    let again = |so_far| call(0, [less_one(count), so_far]);
    match if depth == 0 { byte % 2 } else { byte % 12 } {
        0 => again(longer(byte)),
        1 => again(get(so_far)),
        2 => tuple([inner(so_far), get(so_far)]),
        3 => tuple([longer(byte), inner(so_far)]),
        4 => bind(
            &next,
            lambda([], longer(byte)),
            tuple([apply(get(&next), []), apply(get(&next), []), get(&next)]),
        ),
        5 => {
            case(data("just", [longer(byte)]), [(tagged("just", std::slice::from_ref(&next)), inner(&next))])
        }
        6 => bind(&next, foreign("henk_backend", "note", [longer(byte)]), inner(&next)),
        7 | 8 => if_zero(primitive(Primitive::BitAnd, [get(count), int(1)]), inner(so_far), inner(so_far)),
        _ => bind(&next, longer(byte), inner(&next)),
    }
}

#[test]
fn a_binary_is_lengthened_privately_only_where_nothing_else_sees_it() {
    let generate = |seed| {
        let [count, so_far, start] = names(["count", "so_far", "start"]);
        let step = appending(&mut Rng::with_seed(seed), &count, &so_far, 3);
        let rounds = primitive(Primitive::BitAnd, [get(&count), int(3)]);
        let functions = [
            export("go", [&count, &so_far], if_zero(rounds, get(&so_far), step)),
            export("start", [&start], call(0, [add(get(&start), int(3)), bitstring([])])),
        ];
        module(&format!("appending_{seed}"), functions)
    };
    let is_private = |seed: &u64| assembly(&generate(*seed)).unwrap().contains("private_append");
    assert!((0..100).filter(is_private).count() > 20);
    compare("appending", 2, (0..100).map(generate));
}

#[test]
fn programs_on_bitstrings_agree_with_an_interpreter() {
    compare("bits", 8, (0..80).map(|seed| generate(seed, true)));
}

fn erlang_term(value: &Value) -> String {
    match value {
        Value::Atom(name) => name.to_string(),
        Value::Tuple(fields) => format!("{{{}}}", joined(fields.iter().map(erlang_term), ",")),
        Value::Bits(bits) => format!("<<<<{}>>:{}/bits>>", joined(bits.bytes(), ","), bits.bit_size()),
        _ => value.integer().unwrap().to_string(),
    }
}

#[test]
fn the_simplifier_and_our_interpreter_agree_with_the_vm_on_bitstrings() {
    let batch = Batch::new("interpreted");
    for original in (200..230).map(|seed| generate(seed, false)) {
        let mut simplified = original.clone();
        simplify::module(&mut simplified);
        let mut checks = Vec::new();
        for module in [&original, &simplified] {
            let mut world = |_| Ok(());
            let mut interpreter = Interpreter::new(module, &mut world).unwrap();
            for (function, start) in module.functions.iter().zip([0, 1, 2, 65, -3, 200]) {
                let expected = match interpreter
                    .call(module.exported(&function.name).unwrap(), vec![Value::Small(start)])
                {
                    Ok(value) => erlang_term(&value),
                    Err(Halt::Raised { reason, .. }) => format!("{{raised,{}}}", erlang_term(&reason)),
                    Err(Halt::Stopped(problem)) => panic!("{problem:?}"),
                };
                checks.push(format!("Same({expected}, fun() -> M:{}({start}) end)", function.name));
            }
        }
        let same =
            "Same = fun(Value, Run) -> Value = try Run() catch error:Reason -> {raised, Reason} end end";
        batch.add_bytecode(&simplified, &format!("{same}, {}", checks.join(", ")));
    }
    batch.run();
}

/// `sum/2` adds up bytes and 16-bit numbers by two functions and nested cases, and `fill/2` appends bytes.
fn loops() -> Module {
    let [input, total, tag, rest, low, more] = names(["input", "total", "tag", "rest", "low", "more"]);
    let first = |value, bits, rest| {
        Pattern::Bitstring(vec![Segment::integer(field(value), bits), whole(field(rest), Format::Bytes)])
    };
    let byte =
        case(get(&rest), [(first(&low, 8, &more), call(0, [get(&more), add(get(&total), get(&low))]))]);
    let step = if_zero(get(&tag), byte, call(1, [get(&total), get(&rest)]));
    let sum = case(get(&input), [(first(&tag, 8, &rest), step), (Pattern::Any, get(&total))]);
    let wide =
        case(get(&input), [(first(&low, 16, &more), call(0, [get(&more), add(get(&total), get(&low))]))]);
    let longer = bitstring([
        whole(get(&input), Format::Bytes),
        whole(bitstring([Segment::integer(int(0), 8)]), Format::Bytes),
    ]);
    let fill = if_zero(get(&total), get(&input), call(2, [longer, less_one(&total)]));
    let functions = [
        export("sum", [&input, &total], sum),
        local("wide", [&total, &input], wide),
        export("fill", [&input, &total], fill),
    ];
    module("loops", functions)
}

#[test]
fn loops_keep_one_match_context_and_append_in_place() {
    let batch = Batch::new("loops");
    let script = "Input = binary:copy(<<0, 1, 1, 1, 0>>, 100000), garbage_collect(),
        Collections = fun() -> proplists:get_value(minor_gcs, element(2, process_info(self(), garbage_collection))) end,
        Before = Collections(), 25700000 = M:sum(Input, 0), true = Output =/= beam orelse Collections() - Before < 5,
        Filled = M:fill(<<>>, 100000), 100000 = byte_size(Filled), true = binary:referenced_byte_size(Filled) > 100000";
    batch.add(&loops(), script);
    batch.run();
    assert_eq!(assembly(&loops()).unwrap().matches("bs_create_bin").count(), 2, "one, unrolled once");
}

#[test]
fn the_interpreter_appends_and_slices_in_linear_time() {
    let (module, mut spent) = (loops(), 0);
    let mut world = |steps| {
        spent += steps;
        assert!(spent < 5_000_000);
        Ok(())
    };
    let mut interpreter = Interpreter::new(&module, &mut world).unwrap();
    let mut run = |name, arguments| interpreter.call(module.exported(name).unwrap(), arguments).ok().unwrap();
    let zeros = run("fill", vec![Value::text(""), Value::Small(100_000)]);
    assert_eq!(erlang_term(&run("sum", vec![zeros, Value::Small(7)])), "7");
}

#[test]
fn long_literals_and_many_segments_fit_the_vm() {
    let [x, input, rest] = names(["x", "input", "rest"]);
    let numbers = bitstring((0..1500).map(|index| Segment::integer(add(get(&x), int(index)), 16)));
    let text = b"GET /".repeat(400);
    let pattern =
        Pattern::Bitstring(Segment::literal(&text).chain([whole(field(&rest), Format::Bytes)]).collect());
    let strip = case(get(&input), [(pattern, get(&rest)), (Pattern::Any, nil())]);
    let script = "Numbers = << <<(N + 5):16>> || N <- lists:seq(0, 1499) >>, Numbers = M:numbers(5),
        Text = binary:copy(<<\"GET /\">>, 400), <<1>> = M:strip(<<Text/binary, 1>>), [] = M:strip(<<\"G\", Text/binary>>)";
    let batch = Batch::new("wide");
    batch.add_bytecode(
        &module("wide", [export("numbers", [&x], numbers), export("strip", [&input], strip)]),
        script,
    );
    batch.run();
}

#[test]
fn a_refusal_keeps_its_frame_and_is_written_once() {
    let amount = name("amount");
    let refuse = |arguments, formatter: Option<&str>| {
        let cause = tuple([int(1), Node::String("é".into()).into()]);
        Expression::from(Node::Refuse { cause, arguments, formatter: formatter.map(Into::into) })
    };
    let refused = || refuse(Some(vec![get(&amount)]), None);
    let positive = choose(primitive(Primitive::Less, [int(0), get(&amount)]), get(&amount), refused());
    let fee = choose(primitive(Primitive::IsInteger, [get(&amount)]), positive, refused());
    let module = module(
        "refusals",
        [export("fee", [&amount], fee), export("never", [], refuse(None, Some("explain")))],
    );
    let script = "Top = fun(Run) -> try Run() catch error:badarg:Stack ->
            [{M, Name, Arguments, Place} | _] = Stack, {Name, Arguments, proplists:get_value(error_info, Place)} end end,
        Info = #{cause => {1, <<\"é\"/utf8>>}}, 3 = M:fee(3),
        {fee, [0], Info} = Top(fun() -> M:fee(0) end), {fee, [x], Info} = Top(fun() -> M:fee(x) end),
        Named = Info#{function => explain}, {never, 0, Named} = Top(fun M:never/0)";
    let batch = Batch::new("refusals");
    batch.add(&module, script);
    batch.add_forms(&module);
    batch.run();
    for text in [assembly(&module), crate::beam::erlang(&module)] {
        assert_eq!(text.unwrap().matches("error_info").count(), 2);
    }
}
