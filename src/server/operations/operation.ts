import { limitExceeded, type Limits } from "../limits.js";
import { compile, type CompiledOperation } from "./compile.js";
import { prepareCost, type Variables } from "./cost.js";
import { fragmentsOf } from "./shape.js";
import type { OperationSource } from "./survey.js";

/** One operation of a valid document, with what has been worked out for it so far. */
export class Operation {
  compiled: CompiledOperation | undefined;
  private readonly cost: (variables: Variables) => number;
  private runs = 0;

  constructor(
    private readonly source: OperationSource,
    private readonly limits: Limits,
    private readonly onCompiled: (bytes: number) => void,
  ) {
    this.cost = prepareCost(source.schema, source.node, fragmentsOf(source.document));
  }

  checkCost(variables: Variables): void {
    const cost = this.cost(variables);
    if (cost > this.limits.cost) {
      const problem = `The operation could return ${cost} values; ask for smaller pages`;
      throw limitExceeded(this.limits, "cost", problem);
    }
  }

  /** Compiling costs as much as many runs, so it waits until the operation comes again. */
  compileIfRepeated(): CompiledOperation | undefined {
    if (++this.runs === 2) {
      this.compiled = compile(this.source);
      if (this.compiled) this.onCompiled(this.compiled.bytes);
    }
    return this.compiled;
  }
}
