# Prints the running tree under Depot.Root: a line for each supervisor and each child, in start order.
defmodule LiveTree do
  def print(supervisor, depth) do
    IO.puts("#{depth} supervisor #{flags(:sys.get_state(supervisor))}")

    for {id, pid, type, _} <- Enum.reverse(Supervisor.which_children(supervisor)) do
      {:ok, spec} = :supervisor.get_childspec(supervisor, id)
      IO.puts("#{depth} child #{inspect(id)} #{module(spec.start)} #{spec.restart} #{type} #{spec.shutdown}")
      if type == :supervisor and elem(spec.start, 0) != Registry, do: print(pid, depth + 1)
    end
  end

  # A PartitionSupervisor wraps the start of each partition.
  defp module({PartitionSupervisor, :start_child, [module | _]}), do: module
  defp module({module, _, _}), do: module

  defp flags(%{strategy: strategy, max_restarts: restarts, max_seconds: seconds}), do: "#{strategy} #{restarts} #{seconds}"

  # OTP's record has the strategy first, and then the intensity and the period as its first numbers.
  defp flags(record) do
    [restarts, seconds | _] = record |> Tuple.to_list() |> Enum.filter(&is_integer/1)
    "#{elem(record, 2)} #{restarts} #{seconds}"
  end
end

LiveTree.print(Depot.Root, 0)
