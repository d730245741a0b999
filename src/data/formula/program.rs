//! Compiles nodes of a formula's graph into instructions for the vector kernels.

use std::ops::Range;

use super::graph::{Graph, MINUS_ONE, Node, NodeId, ONE, ZERO};
use crate::data::kernels::{Block, Instruction, LANES, Operand, Operator};
use crate::data::scratch::with_zeros;

/// Points are taken so many at a time, so that the registers stay in the fastest cache.
pub(crate) const BLOCK: usize = 256;

pub(crate) struct Program {
    /// The values that are the same at every point. Constants are filled in already.
    scalars: Vec<f64>,
    /// How to work out each of the others, at its position among them.
    recipes: Vec<(usize, Node)>,
    /// Each with the register that it writes.
    instructions: Vec<(usize, Instruction)>,
    registers: usize,
}

impl Program {
    /// A program with one column of output for each of these nodes.
    pub fn new(graph: Graph, outputs: &[NodeId]) -> Self {
        let nodes = graph.ancestors(outputs.iter().copied());
        let mut compiler = Compiler { operands: vec![None; graph.len()], graph, code: Vec::new() };
        nodes.into_iter().for_each(|id| compiler.compile(id));
        for (column, id) in outputs.iter().enumerate() {
            let operand = compiler.operand(*id);
            compiler.emit(Instruction::Output(column, operand));
        }
        compiler.finish()
    }

    /// Adds the outputs at these points to `columns`, which holds one column after another.
    pub fn add_to(
        &self,
        parameters: &[f64],
        predictors: &[&[f64]],
        points: Range<usize>,
        columns: &mut [f64],
    ) {
        let register_length = points.len().min(BLOCK).next_multiple_of(LANES);
        with_zeros(self.registers * register_length + self.scalars.len(), |scratch| {
            let (registers, scalars) = scratch.split_at_mut(self.registers * register_length);
            scalars.copy_from_slice(&self.scalars);
            for (index, node) in &self.recipes {
                scalars[*index] = node.value(scalars, parameters, &[]);
            }
            for start in points.clone().step_by(BLOCK) {
                let block = Block {
                    instructions: &self.instructions,
                    scalars,
                    predictors,
                    start,
                    length: BLOCK.min(points.end - start),
                    registers,
                    columns: &mut columns[start - points.start..],
                    stride: points.len(),
                };
                block.run();
            }
        });
    }
}

/// Until `finish`, each instruction has a register of its own, and scalars are nodes of the graph.
struct Compiler {
    graph: Graph,
    operands: Vec<Option<Operand>>,
    code: Vec<Instruction>,
}

impl Compiler {
    fn emit(&mut self, instruction: Instruction) -> Operand {
        self.code.push(instruction);
        Operand { register: self.code.len() - 1, shift: ZERO, scale: ONE, offset: ZERO }
    }

    fn operand(&mut self, id: NodeId) -> Operand {
        let operand = self.operands[id].unwrap_or_else(|| self.emit(Instruction::Scalar(id)));
        *self.operands[id].insert(operand)
    }

    fn compile(&mut self, id: NodeId) {
        let instruction = match self.graph.node(id) {
            _ if !self.graph.varies(id) => return,
            Node::Predictor(index) => Instruction::Predictor(index),
            Node::Function(function, a) => Instruction::Function(function, self.operand(a)),
            Node::Operator(operator, a, b) => match self.folded(operator, a, b) {
                Some(operand) => return self.operands[id] = Some(operand),
                None => Instruction::Operator(operator, self.operand(a), self.operand(b)),
            },
            Node::Constant(_) | Node::Parameter(_) => return,
        };
        self.operands[id] = Some(self.emit(instruction));
    }

    /// An operand that already holds the result, if one side is a scalar.
    fn folded(&mut self, operator: Operator, a: NodeId, b: NodeId) -> Option<Operand> {
        let (vector, scalar) = if self.graph.varies(a) { (a, b) } else { (b, a) };
        let mut operand = self.operands[vector].filter(|_| !self.graph.varies(scalar))?;
        let (Operand { shift, scale, offset, .. }, graph) = (&mut operand, &mut self.graph);
        match operator {
            Operator::Add
                if (*shift, *offset) == (ZERO, ZERO) && [ONE, MINUS_ONE].contains(scale) =>
            {
                *shift = graph.multiply(*scale, scalar)
            }
            Operator::Add => *offset = graph.add(*offset, scalar),
            Operator::Multiply | Operator::Divide
                if operator == Operator::Multiply || vector == a =>
            {
                *scale = graph.operate(operator, *scale, scalar);
                if *offset != ZERO {
                    *offset = graph.operate(operator, *offset, scalar);
                }
            }
            _ => return None,
        }
        Some(operand)
    }

    /// Keeps only the scalars that are needed, and reuses each register after its last reader.
    fn finish(mut self) -> Program {
        let (mut needed, mut last_reader) = (Vec::new(), Vec::from_iter(0..self.code.len()));
        for (position, instruction) in self.code.iter_mut().enumerate() {
            scalars_of(instruction).for_each(|scalar| needed.push(*scalar));
            operands_of(instruction).for_each(|operand| last_reader[operand.register] = position);
        }
        let needed = self.graph.ancestors(needed);
        let slot = |id: NodeId| needed.partition_point(|earlier| *earlier < id);
        let scalars = needed.iter().map(|id| self.graph.as_constant(*id).unwrap_or(0.0)).collect();
        let recipes = needed.iter().map(|id| match self.graph.node(*id) {
            Node::Function(function, a) => Node::Function(function, slot(a)),
            Node::Operator(operator, a, b) => Node::Operator(operator, slot(a), slot(b)),
            leaf => leaf,
        });
        let recipes =
            recipes.enumerate().filter(|(_, node)| !matches!(node, Node::Constant(_))).collect();

        let mut instructions: Vec<(usize, Instruction)> = Vec::new();
        // For each register, the position of the last instruction that needs its contents.
        let mut busy_until: Vec<usize> = Vec::new();
        for (position, mut instruction) in self.code.into_iter().enumerate() {
            scalars_of(&mut instruction).for_each(|scalar| *scalar = slot(*scalar));
            operands_of(&mut instruction).for_each(|at| at.register = instructions[at.register].0);
            // An instruction reads each point before it writes it, so it may overwrite an operand.
            let free = busy_until.iter().position(|last| *last <= position);
            let register = match (instruction, free) {
                (Instruction::Output(_, operand), _) => operand.register,
                (_, Some(register)) => {
                    busy_until[register] = last_reader[position];
                    register
                }
                (_, None) => {
                    busy_until.push(last_reader[position]);
                    busy_until.len() - 1
                }
            };
            instructions.push((register, instruction));
        }
        Program { scalars, recipes, instructions, registers: busy_until.len() }
    }
}

fn operands_of(instruction: &mut Instruction) -> impl Iterator<Item = &mut Operand> {
    let operands = match instruction {
        Instruction::Function(_, a) | Instruction::Output(_, a) => [Some(a), None],
        Instruction::Operator(_, a, b) => [Some(a), Some(b)],
        Instruction::Predictor(_) | Instruction::Scalar(_) => [None, None],
    };
    operands.into_iter().flatten()
}

fn scalars_of(instruction: &mut Instruction) -> impl Iterator<Item = &mut usize> {
    let (own, operands) = match instruction {
        Instruction::Scalar(scalar) => (Some(scalar), None),
        other => (None, Some(operands_of(other))),
    };
    let operands = operands.into_iter().flatten();
    own.into_iter().chain(operands.flat_map(|at| [&mut at.shift, &mut at.scale, &mut at.offset]))
}
