//! The functions that a formula can call.

use super::graph::{Graph, Id};
use super::operations::{Binary, Unary};

#[derive(Clone, Copy)]
pub(super) enum Function {
    One(Unary),
    Two(Binary),
    /// Two or more arguments, combined from the left.
    Many(Binary),
    Hypot,
    If,
}

pub(super) const FUNCTIONS: &[(&str, Function)] = {
    use Function::{Hypot, If, Many, One, Two};
    use Unary::*;
    &[
        ("abs", One(Abs)),
        ("acos", One(Acos)),
        ("acosh", One(Acosh)),
        ("asin", One(Asin)),
        ("asinh", One(Asinh)),
        ("atan", One(Atan)),
        ("atan2", Two(Binary::Atan2)),
        ("atanh", One(Atanh)),
        ("cbrt", One(Cbrt)),
        ("ceil", One(Ceil)),
        ("cos", One(Cos)),
        ("cosh", One(Cosh)),
        ("erf", One(Erf)),
        ("exp", One(Exp)),
        ("floor", One(Floor)),
        ("hypot", Hypot),
        ("if", If),
        ("ln", One(Log)),
        ("log", One(Log)),
        ("log10", One(Log10)),
        ("log2", One(Log2)),
        ("max", Many(Binary::Max)),
        ("min", Many(Binary::Min)),
        ("mod", Two(Binary::Modulo)),
        ("pow", Two(Binary::Power)),
        ("round", One(Round)),
        ("sign", One(Sign)),
        ("sin", One(Sin)),
        ("sinh", One(Sinh)),
        ("sqrt", One(Sqrt)),
        ("tan", One(Tan)),
        ("tanh", One(Tanh)),
    ]
};

impl Function {
    /// `None` if the number of arguments is wrong.
    pub(super) fn call(self, graph: &mut Graph, arguments: &[Id]) -> Option<Id> {
        Some(match (self, arguments) {
            (Function::One(operation), &[a]) => graph.unary(operation, a),
            (Function::Two(operation), &[a, b]) => graph.binary(operation, a, b),
            (Function::Many(operation), &[first, _, ..]) => {
                let rest = arguments[1..].iter();
                rest.fold(first, |all, &id| graph.binary(operation, all, id))
            }
            (Function::Hypot, [_, _, ..]) => {
                let sum = arguments.iter().fold(graph.constant(0.0), |sum, &id| {
                    let square = graph.binary(Binary::Multiply, id, id);
                    graph.binary(Binary::Add, sum, square)
                });
                graph.unary(Unary::Sqrt, sum)
            }
            (Function::If, &[condition, yes, no]) => graph.select(condition, yes, no),
            _ => return None,
        })
    }

    pub(super) fn arity(self) -> &'static str {
        match self {
            Function::One(_) => "1 argument",
            Function::Two(_) => "2 arguments",
            Function::Many(_) | Function::Hypot => "2 or more arguments",
            Function::If => "3 arguments",
        }
    }
}
