defmodule Chat.Session do
  use GenServer, restart: :transient

  def open(host), do: DynamicSupervisor.start_child(Chat.Sessions, {__MODULE__, host})

  def start_link(host), do: GenServer.start_link(__MODULE__, host)

  @impl true
  def init(host), do: {:ok, host, {:continue, :connect}}

  @impl true
  def handle_continue(:connect, host) do
    {:ok, socket} = :gen_tcp.connect(host, 6667, [:binary, active: false])
    {:noreply, socket}
  end
end
