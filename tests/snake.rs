//! `style = "snake"` under `[erlang]`: functions, tags, records and their headers.

use crate::support::Scratch;

const SNAKE: &str = "[erlang]\nprefix = \"shop_\"\nstyle = \"snake\"\n";

const TILL: &str = r#"import Std/Int
import Std/List
import Std/Nat

data PaymentKind := GiftCard Nat | CashOnDelivery | Deposit Nat

record LineItem (A : Type) :=
  (productId : A)
  (unitPrice : Nat)
  (cheap : unitPrice < 1000)
  (paidBy : PaymentKind)

def deposit (a b : Nat) : PaymentKind := Deposit (a + b)

def markDown (item : LineItem Nat) : LineItem Nat :=
  LineItem.Make item.productId 0 (by arith) CashOnDelivery

def toHTTPStatus (kind : PaymentKind) : Nat := case kind | GiftCard n -> n | _ -> 200

foreign firstOf : List PaymentKind -> PaymentKind := "erlang" "hd"

def fromOutside : Nat := toHTTPStatus (firstOf [GiftCard 7])
"#;

fn store(files: &[(&str, &str)]) -> Scratch {
    Scratch::store(&[&[("henk.toml", SNAKE)], files].concat())
}

#[test]
fn functions_tags_and_records_are_as_erlang_writes_them() {
    let scratch = store(&[("Till.hk", TILL)]);
    scratch.extract(&[]);
    scratch.write(
        "client.erl",
        r#"-module(client).
           -export([main/0]).
           -include("ebin/shop_till_api.hrl").
           -include("ebin/shop_till_api.hrl").
           main() ->
               Item = #line_item{product_id = 3, unit_price = 5, paid_by = shop_till_api:deposit(1, 2)},
               #line_item{paid_by = Kind} = Cheap = shop_till_api:mark_down(Item),
               {Item, Cheap, shop_till_api:to_http_status(Kind), shop_till_api:gift_card(4),
                shop_till_api:unit_price(Item), shop_till_api:from_outside()}."#,
    );
    let script = r#"{ok, M, Bytes} = compile:file("client.erl", [binary, report, warnings_as_errors]),
        code:load_binary(M, "", Bytes), io:write(M:main())"#;
    assert_eq!(
        scratch.erl(script).output(),
        "{{line_item,3,5,{deposit,3}},{line_item,3,0,cash_on_delivery},200,{gift_card,4},5,7}"
    );
    assert!(scratch.read("ebin/shop_till_api.hrl").contains("paid_by :: shop_till_api:payment_kind()"));
    assert_eq!(scratch.henk(&["eval", "#Till/GiftCard 2"]).output(), "GiftCard 2");
}

#[test]
fn a_change_of_style_is_noticed() {
    let scratch = store(&[("Till.hk", TILL)]);
    scratch.henk(&["extract", "-o", "ebin"]).output();
    assert!(scratch.henk(&["extract", "-o", "ebin"]).stderr.contains("0 written"));
    scratch.write("henk.toml", "[erlang]\nprefix = \"shop_\"\n");
    scratch.henk(&["extract", "-o", "ebin", "--clean"]).output();
    assert!(!scratch.path("ebin/shop_till_api.hrl").exists());
    assert_eq!(scratch.erl("io:write(shop_till_api:'GiftCard'(1))").output(), "{'GiftCard',1}");
    scratch.write("henk.toml", "[erlang]\nstyle = \"camel\"\n");
    scratch.henk(&["check"]).fails(1, &["henk.toml:2:9", "no style \"camel\""]);
}

#[test]
fn names_that_fall_together_are_both_named() {
    let header = "import Std/Nat\n\n";
    for (source, target, first, second) in [
        ("def isOdd : Nat := 1\ndef is_odd (n : Nat) : Nat := n", "A", "isOdd", "is_odd"),
        ("data T := Empty\ndef empty : T := Empty", "A", "Empty", "empty"),
        ("data T := NotFound | Not_found Nat", "A", "NotFound", "Not_found"),
        ("data T := NotFound | Not_found Nat", "B", "NotFound", "Not_found"),
        ("record R := (userId : Nat) (userID : Nat)", "A", "userId", "userID"),
    ] {
        let user = "import A\n\ndef same (t : T) : T := t\n";
        let scratch = store(&[("A.hk", &format!("{header}{source}\n")), ("B.hk", user)]);
        let message = format!("`{first}` and `{second}` are both");
        scratch.henk(&["extract", "-o", "ebin", target]).fails(1, &[&message, &format!("{target}.hk:")]);
        assert!(!scratch.path("ebin").exists());
    }
}

#[test]
fn a_dependency_chooses_the_tags_of_its_own_types() {
    let manifest = format!("ignore = [\"lib/\"]\n{SNAKE}[dependencies]\nlib = {{ path = \"lib\" }}\n");
    let scratch = Scratch::store(&[
        ("henk.toml", &manifest),
        ("lib/Colour.hk", "data Colour := DarkRed | SkyBlue\n"),
        (
            "Paint.hk",
            "import Colour\n\ndata Coat := TopCoat Colour\n\ndef firstCoat : Coat := TopCoat DarkRed\n",
        ),
    ]);
    scratch.henk(&["extract", "-o", "ebin"]).output();
    assert_eq!(scratch.erl("io:write(shop_paint_api:first_coat())").output(), "{top_coat,'DarkRed'}");
}

#[test]
fn no_names_of_the_prelude_fall_together() {
    let scratch = store(&[]);
    let prelude = crate::support::repository("prelude");
    let arguments = ["extract", "-o", "ebin", "--store", ".", "--store", prelude.to_str().unwrap()];
    scratch.henk(&arguments).output();
    assert_eq!(scratch.erl("io:write(shop_std_nat_api:succ(1))").output(), "2");
}
